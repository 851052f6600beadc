# Written by `bmatch deploy kubernetes --fleet`. Only for restoring a backup.
---
apiVersion: v1
kind: Pod
metadata:
  name: bmatch-fleet-restore
  labels:
    app.kubernetes.io/name: bmatch
    app.kubernetes.io/instance: bmatch-fleet
spec:
  automountServiceAccountToken: false
  enableServiceLinks: false
  securityContext:
    runAsNonRoot: true
    runAsUser: 10001
    runAsGroup: 10001
    fsGroup: 10001
    seccompProfile:
      type: RuntimeDefault
  containers:
  - name: restore
    image: bmatch:test-released
    command:
    - sleep
    args:
    - "3600"
    env:
    - name: BMATCH_STATE
      value: /state
    volumeMounts:
    - name: state
      mountPath: /state
    securityContext:
      readOnlyRootFilesystem: true
      allowPrivilegeEscalation: false
      capabilities:
        drop:
        - ALL
  volumes:
  - name: state
    persistentVolumeClaim:
      claimName: state-bmatch-fleet-coordinator-0
  restartPolicy: Never
  terminationGracePeriodSeconds: 1
