"""Text, tables, pictures, ParaView fields and the report, and the folder that holds them."""
