"""Kubernetes objects for the parts of a cluster, and their YAML."""

import base64
import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import yaml

from bmatch_proto.calls import COORDINATOR, Policy
from bmatch_proto.tls import Keys

Manifest = dict[str, Any]

NODE_PORT, HTTP_PORT = 7401, 8080
USER = 10001
# Secret volumes belong to root, so the pod reads them through its fsGroup.
SECRET_MODE = 0o440


@dataclass(frozen=True)
class Settings:
    name: str
    namespace: str | None
    image: str
    policy: Policy
    storage: str
    storage_class: str | None
    insecure_http: bool

    def workload(self, part: str) -> str:
        return f"{self.name}-{part}"

    def pod(self, part: str) -> str:
        return f"{self.workload(part)}-0"

    def address(self, node: str) -> str:
        """A pod's search list supplies the namespace and the cluster's domain."""
        return f"{self.pod(node)}.{self.name}:{NODE_PORT}"

    def labels(self) -> dict[str, str]:
        return {"app.kubernetes.io/name": "bmatch", "app.kubernetes.io/instance": self.name}


def service(settings: Settings) -> Manifest:
    spec = {
        "clusterIP": "None",
        # A peer that is slow to answer a probe must keep its name.
        "publishNotReadyAddresses": True,
        "selector": settings.labels(),
        "ports": [{"name": "grpc", "port": NODE_PORT}],
    }
    return _object(settings, "v1", "Service", settings.name, spec=spec)


def key_secret(settings: Settings, part: str, keys: Keys) -> Manifest:
    data = {"ca.crt": keys.authority, "tls.crt": keys.certificate, "tls.key": keys.key}
    return _secret(settings, f"{settings.workload(part)}-tls", "kubernetes.io/tls", data)


def config_secrets(settings: Settings, part: str, pieces: Mapping[str, bytes]) -> list[Manifest]:
    stem = settings.workload(part)
    return [_secret(settings, f"{stem}-{name}", "Opaque", {name: piece}) for name, piece in pieces.items()]


def stateful_set(settings: Settings, part: str, keys: Manifest, config: list[Manifest]) -> Manifest:
    """Replicas share one template, and so would share Secrets: each part has a set of its own."""
    labels = settings.labels() | {"app.kubernetes.io/component": part}
    key_files = {"ca.crt": "ca.pem", "tls.crt": "cert.pem", "tls.key": "key.pem"}
    items = [{"key": key, "path": path} for key, path in key_files.items()]
    sources = [{"secret": {"name": name_of(each)}} for each in config]
    pod = {
        "automountServiceAccountToken": False,
        # Other Services would add variables that begin with BMATCH_, as our settings do.
        "enableServiceLinks": False,
        "securityContext": {
            "runAsNonRoot": True,
            "runAsUser": USER,
            "runAsGroup": USER,
            "fsGroup": USER,
            "seccompProfile": {"type": "RuntimeDefault"},
        },
        "containers": [_container(settings, part)],
        "volumes": [
            {"name": "config", "projected": {"defaultMode": SECRET_MODE, "sources": sources}},
            {"name": "tls", "secret": {"secretName": name_of(keys), "defaultMode": SECRET_MODE, "items": items}},
        ],
    }
    annotations = {"bmatch/digest": digest(name_of(each) for each in (keys, *config))}
    spec = {
        "serviceName": settings.name,
        "replicas": 1,
        # Under the default, a pod that never became ready blocks the update that would mend it.
        "podManagementPolicy": "Parallel",
        "selector": {"matchLabels": labels},
        "template": {"metadata": {"labels": labels, "annotations": annotations}, "spec": pod},
    }
    if part != COORDINATOR:
        claim = {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": settings.storage}}}
        if settings.storage_class is not None:
            claim["storageClassName"] = settings.storage_class
        spec["volumeClaimTemplates"] = [{"metadata": {"name": "state", "labels": labels}, "spec": claim}]
    return _object(settings, "apps/v1", "StatefulSet", settings.workload(part), spec=spec)


def _container(settings: Settings, part: str) -> Manifest:
    mounts: list[Manifest] = [{"name": name, "mountPath": f"/{name}", "readOnly": True} for name in ("config", "tls")]
    variables = {"BMATCH_POLICY": settings.policy, "BMATCH_TLS": "/tls"}
    if part == COORDINATOR:
        role, protocol, port = "coordinator", "http", HTTP_PORT
        # The routes have no authentication, and `kubectl port-forward` reaches a pod's loopback.
        host, flags = ("0.0.0.0", ["--insecure-http"]) if settings.insecure_http else ("127.0.0.1", [])
        variables |= {"BMATCH_ROSTER": "/config", "BMATCH_HTTP": f"{host}:{port}"}
    else:
        role, protocol, port, flags = "node", "grpc", NODE_PORT, []
        variables |= {"BMATCH_CONFIG": "/config", "BMATCH_LISTEN": f"0.0.0.0:{port}", "BMATCH_STATE": "/state"}
        mounts.append({"name": "state", "mountPath": "/state"})
    # The kubelet's own gRPC probe has no client certificate to show.
    check = ["python", "-m", "bmatch_proto.probe", role, f"127.0.0.1:{port}"]

    def probe(period: int, failures: int) -> Manifest:
        return {"exec": {"command": check}, "timeoutSeconds": 15, "periodSeconds": period, "failureThreshold": failures}

    return {
        "name": role,
        "image": settings.image,
        "command": ["bmatch"],
        "args": [role, *flags],
        "env": [{"name": name, "value": value} for name, value in variables.items()],
        "ports": [{"name": protocol, "containerPort": port}],
        "volumeMounts": mounts,
        "securityContext": {
            "readOnlyRootFilesystem": True,
            "allowPrivilegeEscalation": False,
            "capabilities": {"drop": ["ALL"]},
        },
        "startupProbe": probe(5, 120),
        "readinessProbe": probe(20, 3),
        "livenessProbe": probe(30, 6),
    }


def _secret(settings: Settings, stem: str, kind: str, files: Mapping[str, bytes]) -> Manifest:
    """Named by its content, so that no pod can start on a stale Secret or on pieces of two problems."""
    data = {name: base64.b64encode(content).decode() for name, content in files.items()}
    return _object(settings, "v1", "Secret", f"{stem}-{digest(data.values())}", type=kind, immutable=True, data=data)


def _object(settings: Settings, version: str, kind: str, name: str, **body: Any) -> Manifest:
    place = {} if settings.namespace is None else {"namespace": settings.namespace}
    return {
        "apiVersion": version,
        "kind": kind,
        "metadata": {"name": name, **place, "labels": settings.labels()},
    } | body


def name_of(manifest: Manifest) -> str:
    return str(manifest["metadata"]["name"])


def digest(texts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:12]


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: object) -> bool:
        return True

    def represent_text(self, text: str) -> Any:
        """kubectl reads `y` as true and a digest such as `12e345` as a number, though PyYAML would leave both bare."""
        doubtful = text.lower() in ("y", "n") or text[:1].isdigit()
        return self.represent_scalar("tag:yaml.org,2002:str", text, style='"' if doubtful else None)


_Dumper.add_representer(str, _Dumper.represent_text)


def to_yaml(manifests: Iterable[Manifest]) -> str:
    return str(yaml.dump_all(manifests, Dumper=_Dumper, sort_keys=False, explicit_start=True, width=2**30))
