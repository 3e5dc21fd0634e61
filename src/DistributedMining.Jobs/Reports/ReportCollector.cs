namespace DistributedMining.Jobs.Reports;

/// <summary>Gathers what a report needs once a job has its result. Every subclass is found, and asked about every result.</summary>
internal abstract class ReportCollector
{
    private static readonly Lazy<ReportCollector[]> All = new(Plugins.Create<ReportCollector>);

    /// <param name="job">The job.</param>
    /// <param name="source">The rows that it saw.</param>
    /// <param name="result">Its result.</param>
    public static async Task<Evidence> GatherAllAsync(JobContext job, StoredTable source, JobResult result)
    {
        job.Phase("sampling for the report", job.Progress.Fraction, 1);
        var evidence = new Evidence(job.Request.Options, job.Request.Source?.Name);
        try
        {
            foreach (ReportCollector collector in All.Value)
            {
                evidence = await collector.GatherUntypedAsync(result, evidence, new ReportSampler(job, source));
            }

            return evidence;
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Limit)
        {
            // The job is done, and may have saved something: it must not fail for its pictures.
            return evidence with { Trouble = error.Message };
        }
    }

    protected abstract Task<Evidence> GatherUntypedAsync(JobResult result, Evidence evidence, ReportSampler sampler);
}

internal abstract class ReportCollector<TResult> : ReportCollector
    where TResult : JobResult
{
    protected sealed override Task<Evidence> GatherUntypedAsync(JobResult result, Evidence evidence, ReportSampler sampler) =>
        result is TResult own ? GatherAsync(own, evidence, sampler) : Task.FromResult(evidence);

    protected abstract Task<Evidence> GatherAsync(TResult result, Evidence evidence, ReportSampler sampler);
}
