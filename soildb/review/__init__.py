"""What a person does with what is stored: confirm, retract, compare, approve and verify."""
