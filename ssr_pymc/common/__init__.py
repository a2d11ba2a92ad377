"""Small pieces that every part uses: checks of arguments, limits, display, and what differs between libraries."""
