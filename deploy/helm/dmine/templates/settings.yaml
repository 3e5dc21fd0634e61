apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "dmine.name" . }}
  labels: {{- include "dmine.selector" . | nindent 4 }}
data:
  DMINE_MEMBERSHIP: {{ .Values.membership | quote }}
  DMINE_STORE: {{ ternary .Values.store.s3 "/var/lib/dmine" (empty .Values.store.existingClaim) | quote }}
  DMINE_S3_ENDPOINT: {{ .Values.store.s3Endpoint | quote }}
  DMINE_ALLOW_PATH: {{ join "," .Values.allowPaths | quote }}
  DMINE_THREADS: {{ .Values.threads | quote }}
  DMINE_MEMORY: {{ .Values.memory | quote }}
  DMINE_CACHE_SIZE: "{{ .Values.cacheGigabytes }}GB"
  DMINE_OTLP_ENDPOINT: {{ .Values.otlpEndpoint | quote }}
  {{- if .Values.api.tokenSecret }}
  DMINE_HTTP_TOKEN_FILE: /etc/dmine/api/token
  DMINE_HTTP_MAX_UPLOAD: {{ .Values.api.maxUpload | quote }}
  DMINE_HTTP_RATE: {{ int .Values.api.rate | quote }}
  {{- end }}
  {{- if .Values.tls.insecure }}
  DMINE_INSECURE: "true"
  {{- else }}
  DMINE_TLS_CERT: /etc/dmine/tls/tls.crt
  DMINE_TLS_KEY: /etc/dmine/tls/tls.key
  DMINE_TLS_CA: /etc/dmine/tls/ca.crt
  {{- end }}
