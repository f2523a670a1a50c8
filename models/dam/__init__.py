"""The Day-Ahead Market (Protocols 4.5.1, and the DAM appendix of Attachment P)."""
