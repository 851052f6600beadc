# Written by `bmatch deploy kubernetes --fleet`. It holds private keys.
apiVersion: v1
data: {}
immutable: true
kind: Secret
metadata:
  labels:
    app.kubernetes.io/instance: bmatch-fleet
    app.kubernetes.io/name: bmatch
    bmatch/revision: 83dd82ea797f
  name: bmatch-fleet-coordinator-tls-aac20095fcb1
type: kubernetes.io/tls
---
apiVersion: v1
data: {}
immutable: true
kind: Secret
metadata:
  labels:
    app.kubernetes.io/instance: bmatch-fleet
    app.kubernetes.io/name: bmatch
    bmatch/revision: 83dd82ea797f
  name: bmatch-fleet-node-1-tls-e8f3ebc259e2
type: kubernetes.io/tls
---
apiVersion: v1
data: {}
immutable: true
kind: Secret
metadata:
  labels:
    app.kubernetes.io/instance: bmatch-fleet
    app.kubernetes.io/name: bmatch
    bmatch/revision: 83dd82ea797f
  name: bmatch-fleet-node-2-tls-83d867f402ec
type: kubernetes.io/tls
