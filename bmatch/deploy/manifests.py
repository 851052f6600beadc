"""Kubernetes objects for the parts of a cluster, and their YAML."""

import base64
import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import yaml

from bmatch_proto.calls import Policy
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


def service(settings: Settings, name: str, ports: list[Manifest], **kind: str) -> Manifest:
    # A part that is slow to answer a probe, or whose disk is full, must still be found.
    spec = {**kind, "publishNotReadyAddresses": True, "selector": settings.labels(), "ports": ports}
    return an_object(settings, "v1", "Service", name, spec=spec)


def key_secret(settings: Settings, part: str, keys: Keys) -> Manifest:
    data = {"ca.crt": keys.authority, "tls.crt": keys.certificate, "tls.key": keys.key}
    return secret(settings, f"{settings.workload(part)}-tls", "kubernetes.io/tls", data)


def key_volume(keys: Manifest) -> Manifest:
    key_files = {"ca.crt": "ca.pem", "tls.crt": "cert.pem", "tls.key": "key.pem"}
    items = [{"key": key, "path": path} for key, path in key_files.items()]
    return {"name": "tls", "secret": {"secretName": name_of(keys), "defaultMode": SECRET_MODE, "items": items}}


def config_secrets(settings: Settings, part: str, pieces: Mapping[str, bytes]) -> list[Manifest]:
    stem = settings.workload(part)
    return [secret(settings, f"{stem}-{name}", "Opaque", {name: piece}) for name, piece in pieces.items()]


def config_volume(config: list[Manifest]) -> Manifest:
    return projected_volume("config", [{"name": name_of(each)} for each in config])


def projected_volume(name: str, secrets: list[Manifest]) -> Manifest:
    if not secrets:
        return {"name": name, "emptyDir": {}}
    return {"name": name, "projected": {"defaultMode": SECRET_MODE, "sources": [{"secret": each} for each in secrets]}}


def stateful_set(settings: Settings, part: str, pod: Manifest, secrets: list[Manifest], *, stateful: bool) -> Manifest:
    """Replicas share one template, and so would share Secrets: each part has a set of its own."""
    labels = settings.labels() | {"app.kubernetes.io/component": part}
    annotations = {"bmatch/digest": digest(map(name_of, secrets))}
    spec = {
        "serviceName": settings.name,
        "replicas": 1,
        # Under the default, a pod that never became ready blocks the update that would mend it.
        "podManagementPolicy": "Parallel",
        "selector": {"matchLabels": labels},
        "template": {"metadata": {"labels": labels, "annotations": annotations}, "spec": pod},
    }
    if stateful:
        spec["volumeClaimTemplates"] = [_claim(settings, labels)]
    return an_object(settings, "apps/v1", "StatefulSet", settings.workload(part), spec=spec)


def _claim(settings: Settings, labels: Mapping[str, str]) -> Manifest:
    """With all that the API server would add. Otherwise every `kubectl apply` finds a difference, and patches it."""
    spec = {
        "accessModes": ["ReadWriteOnce"],
        "resources": {"requests": {"storage": settings.storage}},
        "volumeMode": "Filesystem",
    }
    if settings.storage_class is not None:
        spec["storageClassName"] = settings.storage_class
    return {
        "apiVersion": "v1",
        "kind": "PersistentVolumeClaim",
        "metadata": {"name": "state", "labels": labels},
        "spec": spec,
        "status": {"phase": "Pending"},
    }


def pod_spec(container: Manifest, volumes: list[Manifest]) -> Manifest:
    return {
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
        "containers": [container],
        "volumes": volumes,
    }


def container(
    settings: Settings,
    name: str,
    arguments: list[str],
    variables: Mapping[str, str],
    volumes: list[Manifest],
    *,
    stateful: bool,
) -> Manifest:
    mounts = [{"name": each["name"], "mountPath": f"/{each['name']}", "readOnly": True} for each in volumes]
    return {
        "name": name,
        "image": settings.image,
        "command": ["bmatch"],
        "args": [each.replace("$", "$$") for each in arguments],  # The kubelet would expand $(NAME).
        "env": [{"name": name, "value": value} for name, value in variables.items()],
        "volumeMounts": mounts + ([{"name": "state", "mountPath": "/state"}] if stateful else []),
        "securityContext": {
            "readOnlyRootFilesystem": True,
            "allowPrivilegeEscalation": False,
            "capabilities": {"drop": ["ALL"]},
        },
    }


def probes(role: str, port: int) -> Manifest:
    """They run a command, since the kubelet's own gRPC probe has no client certificate to show."""
    check = ["python", "-m", "bmatch_proto.probe", role, f"127.0.0.1:{port}"]

    def probe(period: int, failures: int) -> Manifest:
        return {"exec": {"command": check}, "timeoutSeconds": 15, "periodSeconds": period, "failureThreshold": failures}

    return {"startupProbe": probe(5, 120), "readinessProbe": probe(20, 3), "livenessProbe": probe(30, 6)}


def secret(settings: Settings, stem: str, kind: str, files: Mapping[str, bytes]) -> Manifest:
    """Named by its content, so that no pod can start on a stale Secret or on pieces of two problems."""
    data = {name: base64.b64encode(content).decode() for name, content in files.items()}
    return an_object(settings, "v1", "Secret", f"{stem}-{digest(data.values())}", type=kind, immutable=True, data=data)


def an_object(settings: Settings, version: str, kind: str, name: str, **body: Any) -> Manifest:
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
