# Written by `bmatch deploy kubernetes`.
---
apiVersion: v1
kind: Service
metadata:
  name: bmatch
  labels:
    app.kubernetes.io/name: bmatch
    app.kubernetes.io/instance: bmatch
    bmatch/revision: d1ecfa3c729f
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: bmatch
    app.kubernetes.io/instance: bmatch
  ports:
  - name: grpc
    port: 7401
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: bmatch-coordinator
  labels:
    app.kubernetes.io/name: bmatch
    app.kubernetes.io/instance: bmatch
    bmatch/revision: d1ecfa3c729f
spec:
  serviceName: bmatch
  replicas: 1
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: bmatch
      app.kubernetes.io/instance: bmatch
      app.kubernetes.io/component: coordinator
  template:
    metadata:
      labels:
        app.kubernetes.io/name: bmatch
        app.kubernetes.io/instance: bmatch
        app.kubernetes.io/component: coordinator
      annotations:
        bmatch/digest: c65917eb8479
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
      - name: coordinator
        image: bmatch:test-released
        command:
        - bmatch
        args:
        - coordinator
        env:
        - name: BMATCH_POLICY
          value: auction
        - name: BMATCH_TLS
          value: /tls
        - name: BMATCH_ROSTER
          value: /config
        - name: BMATCH_HTTP
          value: "127.0.0.1:8080"
        volumeMounts:
        - name: config
          mountPath: /config
          readOnly: true
        - name: tls
          mountPath: /tls
          readOnly: true
        securityContext:
          readOnlyRootFilesystem: true
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
        ports:
        - name: http
          containerPort: 8080
        startupProbe:
          exec:
            command:
            - python
            - -m
            - bmatch_proto.probe
            - coordinator
            - "127.0.0.1:8080"
          timeoutSeconds: 15
          periodSeconds: 5
          failureThreshold: 120
        readinessProbe:
          exec:
            command:
            - python
            - -m
            - bmatch_proto.probe
            - coordinator
            - "127.0.0.1:8080"
          timeoutSeconds: 15
          periodSeconds: 20
          failureThreshold: 3
        livenessProbe:
          exec:
            command:
            - python
            - -m
            - bmatch_proto.probe
            - coordinator
            - "127.0.0.1:8080"
          timeoutSeconds: 15
          periodSeconds: 30
          failureThreshold: 6
      volumes:
      - name: config
        projected:
          defaultMode: 288
          sources:
          - secret:
              name: bmatch-coordinator-piece-00000-3e04225af4ce
      - name: tls
        secret:
          secretName: bmatch-coordinator-tls-f9d27f478747
          defaultMode: 288
          items:
          - key: ca.crt
            path: ca.pem
          - key: tls.crt
            path: cert.pem
          - key: tls.key
            path: key.pem
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: bmatch-node-1
  labels:
    app.kubernetes.io/name: bmatch
    app.kubernetes.io/instance: bmatch
    bmatch/revision: d1ecfa3c729f
spec:
  serviceName: bmatch
  replicas: 1
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: bmatch
      app.kubernetes.io/instance: bmatch
      app.kubernetes.io/component: node-1
  template:
    metadata:
      labels:
        app.kubernetes.io/name: bmatch
        app.kubernetes.io/instance: bmatch
        app.kubernetes.io/component: node-1
      annotations:
        bmatch/digest: f14fc8fc3a3c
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
      - name: node
        image: bmatch:test-released
        command:
        - bmatch
        args:
        - node
        env:
        - name: BMATCH_POLICY
          value: auction
        - name: BMATCH_TLS
          value: /tls
        - name: BMATCH_CONFIG
          value: /config
        - name: BMATCH_LISTEN
          value: "0.0.0.0:7401"
        - name: BMATCH_STATE
          value: /state
        volumeMounts:
        - name: config
          mountPath: /config
          readOnly: true
        - name: tls
          mountPath: /tls
          readOnly: true
        - name: state
          mountPath: /state
        securityContext:
          readOnlyRootFilesystem: true
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
        ports:
        - name: grpc
          containerPort: 7401
        startupProbe:
          exec:
            command:
            - python
            - -m
            - bmatch_proto.probe
            - node
            - "127.0.0.1:7401"
          timeoutSeconds: 15
          periodSeconds: 5
          failureThreshold: 120
        readinessProbe:
          exec:
            command:
            - python
            - -m
            - bmatch_proto.probe
            - node
            - "127.0.0.1:7401"
          timeoutSeconds: 15
          periodSeconds: 20
          failureThreshold: 3
        livenessProbe:
          exec:
            command:
            - python
            - -m
            - bmatch_proto.probe
            - node
            - "127.0.0.1:7401"
          timeoutSeconds: 15
          periodSeconds: 30
          failureThreshold: 6
      volumes:
      - name: config
        projected:
          defaultMode: 288
          sources:
          - secret:
              name: bmatch-node-1-piece-00000-a5786e689f8c
      - name: tls
        secret:
          secretName: bmatch-node-1-tls-f8cc225269d3
          defaultMode: 288
          items:
          - key: ca.crt
            path: ca.pem
          - key: tls.crt
            path: cert.pem
          - key: tls.key
            path: key.pem
  volumeClaimTemplates:
  - apiVersion: v1
    kind: PersistentVolumeClaim
    metadata:
      name: state
      labels:
        app.kubernetes.io/name: bmatch
        app.kubernetes.io/instance: bmatch
        app.kubernetes.io/component: node-1
    spec:
      accessModes:
      - ReadWriteOnce
      resources:
        requests:
          storage: "1Gi"
      volumeMode: Filesystem
    status:
      phase: Pending
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: bmatch-node-2
  labels:
    app.kubernetes.io/name: bmatch
    app.kubernetes.io/instance: bmatch
    bmatch/revision: d1ecfa3c729f
spec:
  serviceName: bmatch
  replicas: 1
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: bmatch
      app.kubernetes.io/instance: bmatch
      app.kubernetes.io/component: node-2
  template:
    metadata:
      labels:
        app.kubernetes.io/name: bmatch
        app.kubernetes.io/instance: bmatch
        app.kubernetes.io/component: node-2
      annotations:
        bmatch/digest: "26cbc28e25af"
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
      - name: node
        image: bmatch:test-released
        command:
        - bmatch
        args:
        - node
        env:
        - name: BMATCH_POLICY
          value: auction
        - name: BMATCH_TLS
          value: /tls
        - name: BMATCH_CONFIG
          value: /config
        - name: BMATCH_LISTEN
          value: "0.0.0.0:7401"
        - name: BMATCH_STATE
          value: /state
        volumeMounts:
        - name: config
          mountPath: /config
          readOnly: true
        - name: tls
          mountPath: /tls
          readOnly: true
        - name: state
          mountPath: /state
        securityContext:
          readOnlyRootFilesystem: true
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
        ports:
        - name: grpc
          containerPort: 7401
        startupProbe:
          exec:
            command:
            - python
            - -m
            - bmatch_proto.probe
            - node
            - "127.0.0.1:7401"
          timeoutSeconds: 15
          periodSeconds: 5
          failureThreshold: 120
        readinessProbe:
          exec:
            command:
            - python
            - -m
            - bmatch_proto.probe
            - node
            - "127.0.0.1:7401"
          timeoutSeconds: 15
          periodSeconds: 20
          failureThreshold: 3
        livenessProbe:
          exec:
            command:
            - python
            - -m
            - bmatch_proto.probe
            - node
            - "127.0.0.1:7401"
          timeoutSeconds: 15
          periodSeconds: 30
          failureThreshold: 6
      volumes:
      - name: config
        projected:
          defaultMode: 288
          sources:
          - secret:
              name: bmatch-node-2-piece-00000-f1d0cb80f9ac
      - name: tls
        secret:
          secretName: bmatch-node-2-tls-de9e93cf095c
          defaultMode: 288
          items:
          - key: ca.crt
            path: ca.pem
          - key: tls.crt
            path: cert.pem
          - key: tls.key
            path: key.pem
  volumeClaimTemplates:
  - apiVersion: v1
    kind: PersistentVolumeClaim
    metadata:
      name: state
      labels:
        app.kubernetes.io/name: bmatch
        app.kubernetes.io/instance: bmatch
        app.kubernetes.io/component: node-2
    spec:
      accessModes:
      - ReadWriteOnce
      resources:
        requests:
          storage: "1Gi"
      volumeMode: Filesystem
    status:
      phase: Pending
