"""The workers' side: doing what `assessments.queue` holds, and upkeep."""
