"""What was seen (`Sample`), how a test is run (`schemes`), and the likelihood of either."""
