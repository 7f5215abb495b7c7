"""Perturbation theory for an active Brownian particle in a disk, a slab or an annulus.

Start from `Disk`. The names in ``__all__`` are the public interface; they load on first use.
They are listed in ``__init__.pyi``, which editors and type checkers read too.
"""

import lazy_loader

from perturb.support.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
