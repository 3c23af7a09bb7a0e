# Two consumers in one group, writing one table. Set the image, the brokers and the storage class, and first:
#   kubectl create secret generic proteus-kafka --from-file=password --from-file=ca.pem
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: proteus-tables
spec:
  # Commits are hard links, so the file system must have them: NFS and CephFS do, mounted object stores do not.
  accessModes: [ReadWriteMany]
  resources:
    requests: { storage: 100Gi }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: proteus-consumer
spec:
  replicas: 2
  selector:
    matchLabels: { app: proteus-consumer }
  template:
    metadata:
      labels: { app: proteus-consumer }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9464" }
    spec:
      terminationGracePeriodSeconds: 60
      # A Service named proteus-metrics would otherwise set PROTEUS_METRICS_PORT to its URL.
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, fsGroup: 1000, fsGroupChangePolicy: OnRootMismatch }
      containers:
        - name: consumer
          image: proteus-pages:0.1.0
          args: [consume, /data/events]
          env:
            - { name: PROTEUS_BROKERS, value: "kafka:9093" }
            - { name: PROTEUS_TOPIC, value: orders }
            - { name: PROTEUS_GROUP, value: orders-table }
            - { name: PROTEUS_INDEX, value: order_id }
            - { name: PROTEUS_TLS_CA_FILE, value: /secrets/ca.pem }
            - { name: PROTEUS_SASL, value: scram-sha-512 }
            - { name: PROTEUS_SASL_USERNAME, value: proteus }
            - { name: PROTEUS_SASL_PASSWORD_FILE, value: /secrets/password }
          ports:
            - { name: metrics, containerPort: 9464 }
          livenessProbe:
            httpGet: { path: /healthz, port: metrics }
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: metrics }
            timeoutSeconds: 10
          resources:
            requests: { cpu: "1", memory: 1Gi }
            limits: { memory: 1Gi }
          securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true }
          volumeMounts:
            - { name: tables, mountPath: /data }
            - { name: secrets, mountPath: /secrets, readOnly: true }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - { name: tables, persistentVolumeClaim: { claimName: proteus-tables } }
        - { name: secrets, secret: { secretName: proteus-kafka } }
        - { name: scratch, emptyDir: {} }
