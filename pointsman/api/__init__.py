"""The functions that `pointsman` exports, one module for each job."""
