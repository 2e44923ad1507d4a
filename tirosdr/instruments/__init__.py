"""The instruments that several missions or links carry."""
