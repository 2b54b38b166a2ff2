"""The running service."""

from services.runtime.service import Service

__all__ = ["Service"]
