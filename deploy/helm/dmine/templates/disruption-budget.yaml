apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "dmine.name" . }}
  labels: {{- include "dmine.selector" . | nindent 4 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {{- include "dmine.selector" . | nindent 6 }}
