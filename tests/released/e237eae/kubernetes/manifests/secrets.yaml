# Written by `bmatch deploy kubernetes`. It holds private keys and every weight.
apiVersion: v1
data: {}
immutable: true
kind: Secret
metadata:
  labels:
    app.kubernetes.io/instance: bmatch
    app.kubernetes.io/name: bmatch
    bmatch/revision: d1ecfa3c729f
  name: bmatch-coordinator-tls-f9d27f478747
type: kubernetes.io/tls
---
apiVersion: v1
data:
  piece-00000: H4sIAAAAAAAAA32RwW7CMBBE7/2KaM9J5JgGKq78BZDDOl6CFcVGjiOBUP69XrvlUFXcPPNGs2v7CRfnJwywL5qygAn9SCxg1yh12bZIm5YgksEbzf4XC+s0zVGdnmBxIvbZqhqGqLWnmTGo2Nxfq8wqUWe9332KnBzIhtQjSh7fdmtZ/KmUbyrlu0pZFptu7aLnnXLZi0XIqaM7L0KQAsYB5zFT7fqR8QO9TnfGQCmyWJMeRdSyhdS4WG3skDz4HXHAG/YmPFJX2rt5DfiPvQI3N5tgnP150jt/Ri14kXiStVi79eMbHBZQ9akBAAA=
immutable: true
kind: Secret
metadata:
  labels:
    app.kubernetes.io/instance: bmatch
    app.kubernetes.io/name: bmatch
    bmatch/revision: d1ecfa3c729f
  name: bmatch-coordinator-piece-00000-3e04225af4ce
type: Opaque
---
apiVersion: v1
data: {}
immutable: true
kind: Secret
metadata:
  labels:
    app.kubernetes.io/instance: bmatch
    app.kubernetes.io/name: bmatch
    bmatch/revision: d1ecfa3c729f
  name: bmatch-node-1-tls-f8cc225269d3
type: kubernetes.io/tls
---
apiVersion: v1
data:
  piece-00000: H4sIAAAAAAAAA32QSw6DMAxE9z1F5DVUSYCCuErFIiHmo4qPAlVVIe7emLChVF3OjPxszwLVYDs1Q85EwKBT9oEkIBVaV7dEYZQguKRXHZLfDwZDQU5tW0NORkLV2M+Tk/cFSjWqsp3fTkmaxLZu9PC0W+y2RIVzX+T6CYg4IWQMxRqwxbP2g/6yeMDkb1Ykv1jJkSVOrBNIZg5B5oho988OJcjtb2MsThSDdjWWTeizkF+9ztOYi2NDkipYi/XyAaL3q1J9AQAA
immutable: true
kind: Secret
metadata:
  labels:
    app.kubernetes.io/instance: bmatch
    app.kubernetes.io/name: bmatch
    bmatch/revision: d1ecfa3c729f
  name: bmatch-node-1-piece-00000-a5786e689f8c
type: Opaque
---
apiVersion: v1
data: {}
immutable: true
kind: Secret
metadata:
  labels:
    app.kubernetes.io/instance: bmatch
    app.kubernetes.io/name: bmatch
    bmatch/revision: d1ecfa3c729f
  name: bmatch-node-2-tls-de9e93cf095c
type: kubernetes.io/tls
---
apiVersion: v1
data:
  piece-00000: H4sIAAAAAAAAA4WQzQrDIBCE730K8WxK1KRp8yrFg8bNDyU/mJRSgu9eNwZKeulFdmbkW8eV1qPr9UJLwhmhvXYPQEELbkx9yTXIHGhIBt0D+sNoIRHoNK6z6FxR6AaGZQ7yvsY5jCL4lZ501S3vnT9A17RmfLrtanAkI7kKwQuDCKByw9/wEFeqPCNfpvzHTBkRv0CRRaDymEwAbn/poRTfeljrYMaYmvAtVZvELEnPUZdFlvJj47CSYw2v/OkD3yGJGFABAAA=
immutable: true
kind: Secret
metadata:
  labels:
    app.kubernetes.io/instance: bmatch
    app.kubernetes.io/name: bmatch
    bmatch/revision: d1ecfa3c729f
  name: bmatch-node-2-piece-00000-f1d0cb80f9ac
type: Opaque
