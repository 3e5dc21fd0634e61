apiVersion: v2
name: dmine
description: A cluster of dmine silos. Bring your own Valkey or Redis, and an S3 bucket or a shared volume.
type: application
version: 0.1.0
appVersion: 0.1.0
