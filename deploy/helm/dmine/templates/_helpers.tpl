{{- define "dmine.name" -}}
{{ printf "%s-silo" .Release.Name | trunc 52 | trimSuffix "-" }}
{{- end }}

{{- define "dmine.selector" -}}
app.kubernetes.io/name: dmine
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}
