"""Tables and arrays from users' files, whatever they hold. Start at ``reader``."""

__all__: list[str] = []
