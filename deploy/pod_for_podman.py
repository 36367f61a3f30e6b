"""Prints one pod of the Kubernetes example, in a form that `podman kube play` can run.

podman 4 knows neither StatefulSets nor projected volumes. So this takes the pod out of its
StatefulSet, and mounts a folder of the host in the place of the ConfigMap and the keys. All else
stays as it is, such as the security settings and the limits.

Usage: pod_for_podman.py STATEFUL_SET FOLDER
"""

import os
import sys
from pathlib import Path
from typing import Any

import yaml


def pod(stateful_set: dict[str, Any], folder: str) -> dict[str, Any]:
    template = stateful_set["spec"]["template"]
    for volume in template["spec"]["volumes"]:
        if volume.pop("projected", None):
            volume["hostPath"] = {"path": folder, "type": "Directory"}
    for container in template["spec"]["containers"]:
        # podman 4 takes the environment from a ConfigMap, and not from a Secret in the same file.
        container["envFrom"] = [{"configMapRef": source["secretRef"]} for source in container["envFrom"]]
        # The pod is on the host's network, where the configuration chooses the ports.
        del container["ports"]
    metadata = {**template["metadata"], "name": "attrgate-0"}
    return {"apiVersion": "v1", "kind": "Pod", "metadata": metadata, "spec": template["spec"]}


def environment() -> dict[str, Any]:
    names = ["ADMIN_TOKEN", "DATABASE_PASSWORD"]
    data = {name: os.environ[name] for name in names}
    return {"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"name": "attrgate-environment"}, "data": data}


if __name__ == "__main__":
    manifest, configuration = sys.argv[1:]
    documents = [environment(), pod(yaml.safe_load(Path(manifest).read_text()), configuration)]
    yaml.safe_dump_all(documents, sys.stdout)
