namespace DistributedMining.Engine.Resources;

/// <summary>What a silo allows the jobs that it coordinates.</summary>
/// <param name="MaxJobs">How many run at once; null for as many as fit in memory.</param>
/// <param name="MaxScratchBytes">A job's temporary files; null for the free space less a margin.</param>
/// <param name="MaxAnswerBytes">A query's answer that gets no name; likewise.</param>
internal sealed record JobLimits(int? MaxJobs = null, long? MaxScratchBytes = null, long? MaxAnswerBytes = null);
