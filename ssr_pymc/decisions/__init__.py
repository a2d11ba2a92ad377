"""From a posterior to a design decision: allowables, margins and the verdict on a target."""
