apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "dmine.name" . }}
  labels: {{- include "dmine.selector" . | nindent 4 }}
spec:
  replicas: {{ .Values.replicas }}
  # Silos of two builds refuse each other, so the old ones go first. Jobs wait in the store.
  strategy:
    type: Recreate
  selector:
    matchLabels: {{- include "dmine.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "dmine.selector" . | nindent 8 }}
      annotations:
        checksum/settings: {{ include (print $.Template.BasePath "/settings.yaml") . | sha256sum }}
    spec:
      {{- with .Values.serviceAccountName }}
      serviceAccountName: {{ . | quote }}
      {{- end }}
      # Kubernetes would otherwise set DMINE_ variables for any service whose name begins with dmine.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        fsGroup: 1654
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- include "dmine.selector" . | nindent 14 }}
      containers:
        - name: silo
          image: "{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}"
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          envFrom:
            - configMapRef:
                name: {{ include "dmine.name" . }}
            {{- with .Values.envSecret }}
            - secretRef:
                name: {{ . | quote }}
            {{- end }}
          env:
            - name: DMINE_ADDRESS
              valueFrom:
                fieldRef:
                  fieldPath: status.podIP
          ports:
            - { name: peer, containerPort: 11111 }
            - { name: gateway, containerPort: 30000 }
            - { name: http, containerPort: 8080 }
          startupProbe:
            httpGet: { path: /health/live, port: http }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /health/live, port: http }
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /health/ready, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          resources: {{- toYaml .Values.resources | nindent 12 }}
          volumeMounts:
            - { name: cache, mountPath: /var/cache/dmine }
            - { name: temporary, mountPath: /tmp }
            {{- if .Values.store.existingClaim }}
            - { name: store, mountPath: /var/lib/dmine }
            {{- end }}
            {{- if not .Values.tls.insecure }}
            - { name: tls, mountPath: /etc/dmine/tls, readOnly: true }
            {{- end }}
            {{- if .Values.api.tokenSecret }}
            - { name: token, mountPath: /etc/dmine/api, readOnly: true }
            {{- end }}
      volumes:
        - name: cache
          emptyDir:
            sizeLimit: {{ add .Values.cacheGigabytes 4 }}Gi
        - name: temporary
          emptyDir: {}
        {{- with .Values.store.existingClaim }}
        - name: store
          persistentVolumeClaim:
            claimName: {{ . | quote }}
        {{- end }}
        {{- if not .Values.tls.insecure }}
        - name: tls
          secret:
            secretName: {{ required "Set tls.secretName, or tls.insecure=true." .Values.tls.secretName | quote }}
            defaultMode: 0440
        {{- end }}
        {{- with .Values.api.tokenSecret }}
        - name: token
          secret:
            secretName: {{ . | quote }}
            defaultMode: 0440
        {{- end }}
