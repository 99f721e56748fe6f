# sizeveil as a sidecar that ends TLS in front of an app. Set the two images, and first create:
#
#   kubectl create secret tls site-tls --cert fullchain.pem --key key.pem
#   kubectl create secret generic sizeveil --from-literal redis=redis://... --from-literal admin-token=...

apiVersion: apps/v1
kind: Deployment
metadata:
  name: site
spec:
  replicas: 2
  selector:
    matchLabels: { app: site }
  template:
    metadata:
      labels: { app: site }
    spec:
      # A Service named sizeveil would otherwise set SIZEVEIL_PORT to tcp://...
      enableServiceLinks: false
      # The pause before SIGTERM, and 25 s for open requests.
      terminationGracePeriodSeconds: 40
      containers:
        # It should listen on 127.0.0.1:3000 only, so that nothing reaches it unpadded, and outlive the sidecar.
        - name: app
          image: registry.example.com/app:1.0.0
          lifecycle:
            preStop:
              sleep: { seconds: 30 }

        - name: sizeveil
          image: registry.example.com/sizeveil:1.2.0
          args:
            - serve
            - --origin=http://127.0.0.1:3000
            - --preserve-host
            # The kubelet cannot probe an app on 127.0.0.1, so the sidecar's readiness includes it.
            - --ready-needs-origin
            - --tls-cert=/etc/tls/tls.crt
            - --tls-key=/etc/tls/tls.key
            - --http2
            - --log-format=json
          env:
            # Replicas with schemes of their own would pad one object to different sizes.
            - name: SIZEVEIL_REDIS
              valueFrom:
                secretKeyRef: { name: sizeveil, key: redis }
            - name: SIZEVEIL_ADMIN_TOKEN
              valueFrom:
                secretKeyRef: { name: sizeveil, key: admin-token }
          ports:
            - { name: https, containerPort: 8080 }
            - { name: admin, containerPort: 9090 }
          readinessProbe:
            httpGet: { path: /readyz, port: admin }
            periodSeconds: 2
            timeoutSeconds: 3
          livenessProbe:
            httpGet: { path: /healthz, port: admin }
            timeoutSeconds: 5
          lifecycle:
            # Keeps serving while the Service forgets the pod.
            preStop:
              sleep: { seconds: 5 }
          resources:
            requests: { cpu: 250m, memory: 384Mi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts:
            - { name: tls, mountPath: /etc/tls, readOnly: true }
      volumes:
        - name: tls
          secret: { secretName: site-tls }
---
# TCP passes through to the sidecar. Behind an Ingress that ends TLS, drop the TLS flags and add --position=cdn.
apiVersion: v1
kind: Service
metadata:
  name: site
spec:
  type: LoadBalancer
  selector: { app: site }
  ports:
    - { name: https, port: 443, targetPort: https }
