# Point the SP's Ingress here.
apiVersion: v1
kind: Service
metadata:
  name: attrgate
  labels: { app.kubernetes.io/name: attrgate }
spec:
  selector: { app.kubernetes.io/name: attrgate }
  ports:
    - { name: http, port: 8080, targetPort: http }
---
# A Service of its own, so that no Ingress exposes it by accident.
apiVersion: v1
kind: Service
metadata:
  name: attrgate-admin
  labels: { app.kubernetes.io/name: attrgate }
spec:
  selector: { app.kubernetes.io/name: attrgate }
  clusterIP: None
  # The mirror and the metrics are needed while the audit store is down, too.
  publishNotReadyAddresses: true
  ports:
    - { name: admin, port: 9090, targetPort: admin }
