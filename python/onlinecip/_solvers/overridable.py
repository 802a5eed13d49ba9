"""A property whose name users' subclasses may already have given to an attribute."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    reading = property
else:

    class reading(property):
        """Read-only on our classes. On a subclass, the instance's own attribute comes first."""

        def __get__(self, instance, owner=None):
            if instance is not None and self.fget.__name__ in vars(instance):
                return vars(instance)[self.fget.__name__]
            return super().__get__(instance, owner)

        def __set__(self, instance, value):
            if type(instance).__module__ in ("onlinecip", "onlinecip.reference"):
                raise AttributeError(f"{self.fget.__name__} is read-only")
            vars(instance)[self.fget.__name__] = value
