"""What a conductor shows to the field outside it. Metal enters every model here."""
