# Written by `bmatch deploy kubernetes --fleet`.
---
apiVersion: v1
kind: Service
metadata:
  name: bmatch-fleet
  labels:
    app.kubernetes.io/name: bmatch
    app.kubernetes.io/instance: bmatch-fleet
    bmatch/revision: "83dd82ea797f"
spec:
  type: ClusterIP
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: bmatch
    app.kubernetes.io/instance: bmatch-fleet
  ports:
  - name: coordinator
    port: 7400
    targetPort: coordinator
  - name: node-1
    port: 7401
    targetPort: node-1
  - name: node-2
    port: 7402
    targetPort: node-2
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: bmatch-fleet-coordinator
  labels:
    app.kubernetes.io/name: bmatch
    app.kubernetes.io/instance: bmatch-fleet
    bmatch/revision: "83dd82ea797f"
spec:
  serviceName: bmatch-fleet
  replicas: 1
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: bmatch
      app.kubernetes.io/instance: bmatch-fleet
      app.kubernetes.io/component: coordinator
  template:
    metadata:
      labels:
        app.kubernetes.io/name: bmatch
        app.kubernetes.io/instance: bmatch-fleet
        app.kubernetes.io/component: coordinator
      annotations:
        bmatch/digest: d606f893b5d1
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
        - fleet
        - up
        - --host=0.0.0.0
        - --port=7400
        - --nodes=0
        - --operators=operator
        - --http=127.0.0.1:8080
        env:
        - name: BMATCH_TLS
          value: /tls
        - name: BMATCH_STATE
          value: /state
        volumeMounts:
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
        resources:
          requests:
            cpu: "150m"
            memory: "160Mi"
        envFrom:
        - secretRef:
            name: bmatch-fleet-coordinator-settings
            optional: true
        ports:
        - name: coordinator
          containerPort: 7400
        - name: http
          containerPort: 8080
        startupProbe:
          exec:
            command:
            - python
            - -m
            - bmatch_proto.probe
            - node
            - "127.0.0.1:7400"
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
            - node
            - "127.0.0.1:7400"
          timeoutSeconds: 15
          periodSeconds: 30
          failureThreshold: 6
      volumes:
      - name: tls
        secret:
          secretName: bmatch-fleet-coordinator-tls-aac20095fcb1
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
        app.kubernetes.io/instance: bmatch-fleet
        app.kubernetes.io/component: coordinator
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
  name: bmatch-fleet-node-1
  labels:
    app.kubernetes.io/name: bmatch
    app.kubernetes.io/instance: bmatch-fleet
    bmatch/revision: "83dd82ea797f"
spec:
  serviceName: bmatch-fleet
  replicas: 1
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: bmatch
      app.kubernetes.io/instance: bmatch-fleet
      app.kubernetes.io/component: node-1
  template:
    metadata:
      labels:
        app.kubernetes.io/name: bmatch
        app.kubernetes.io/instance: bmatch-fleet
        app.kubernetes.io/component: node-1
      annotations:
        bmatch/digest: c65745caf821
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
      - name: node-1
        image: bmatch:test-released
        command:
        - bmatch
        args:
        - fleet
        - node
        - --name=node-1
        - --coordinator=bmatch-fleet:7400
        - --listen=0.0.0.0:7401
        - --advertise=bmatch-fleet
        - --publish=7401
        env:
        - name: BMATCH_TLS
          value: /tls
        volumeMounts:
        - name: tls
          mountPath: /tls
          readOnly: true
        securityContext:
          readOnlyRootFilesystem: true
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
        resources:
          requests:
            cpu: "100m"
            memory: "288Mi"
        ports:
        - name: node-1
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
      - name: tls
        secret:
          secretName: bmatch-fleet-node-1-tls-e8f3ebc259e2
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
  name: bmatch-fleet-node-2
  labels:
    app.kubernetes.io/name: bmatch
    app.kubernetes.io/instance: bmatch-fleet
    bmatch/revision: "83dd82ea797f"
spec:
  serviceName: bmatch-fleet
  replicas: 1
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: bmatch
      app.kubernetes.io/instance: bmatch-fleet
      app.kubernetes.io/component: node-2
  template:
    metadata:
      labels:
        app.kubernetes.io/name: bmatch
        app.kubernetes.io/instance: bmatch-fleet
        app.kubernetes.io/component: node-2
      annotations:
        bmatch/digest: "1cf548463276"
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
      - name: node-2
        image: bmatch:test-released
        command:
        - bmatch
        args:
        - fleet
        - node
        - --name=node-2
        - --coordinator=bmatch-fleet:7400
        - --listen=0.0.0.0:7402
        - --advertise=bmatch-fleet
        - --publish=7402
        env:
        - name: BMATCH_TLS
          value: /tls
        volumeMounts:
        - name: tls
          mountPath: /tls
          readOnly: true
        securityContext:
          readOnlyRootFilesystem: true
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
        resources:
          requests:
            cpu: "100m"
            memory: "288Mi"
        ports:
        - name: node-2
          containerPort: 7402
        startupProbe:
          exec:
            command:
            - python
            - -m
            - bmatch_proto.probe
            - node
            - "127.0.0.1:7402"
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
            - "127.0.0.1:7402"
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
            - "127.0.0.1:7402"
          timeoutSeconds: 15
          periodSeconds: 30
          failureThreshold: 6
      volumes:
      - name: tls
        secret:
          secretName: bmatch-fleet-node-2-tls-83d867f402ec
          defaultMode: 288
          items:
          - key: ca.crt
            path: ca.pem
          - key: tls.crt
            path: cert.pem
          - key: tls.key
            path: key.pem
