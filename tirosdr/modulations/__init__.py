"""What each link is, and the chain of stages that receives it."""
