"""What any program needs: compiling, Unicode, safe writing, display and errors."""
