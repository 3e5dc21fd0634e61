{{- if .Values.api.tokenSecret }}
{{- if .Values.tls.insecure }}
{{- fail "The API needs TLS. Unset tls.insecure, or api.tokenSecret." }}
{{- end }}
# Any silo answers for any job, so no affinity is needed.
apiVersion: v1
kind: Service
metadata:
  name: {{ include "dmine.name" . }}
  labels: {{- include "dmine.selector" . | nindent 4 }}
spec:
  type: {{ .Values.api.serviceType }}
  selector: {{- include "dmine.selector" . | nindent 4 }}
  ports:
    - { name: https, port: 443, targetPort: http, appProtocol: https }
{{- end }}
