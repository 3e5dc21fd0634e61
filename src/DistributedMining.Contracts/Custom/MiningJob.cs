namespace DistributedMining;

/// <summary>What a shard makes of its rows in a job of your own.</summary>
/// <typeparam name="TSelf">The summary's own type.</typeparam>
public interface IShardSummary<TSelf>
    where TSelf : IShardSummary<TSelf>
{
    /// <summary>
    /// The summary of both sets of rows. Shards finish in any order, so the job has one answer only if this is associative and
    /// commutative to the last bit. Counts, minima and sets are; a sum of doubles is not. It may change and return either summary.
    /// </summary>
    TSelf Merge(TSelf other);
}

/// <summary>A job of your own. Derive from <see cref="MiningJob{TSummary, TResult}"/>.</summary>
public abstract record MiningJob
{
    private protected MiningJob()
    {
    }

    /// <summary>From which <see cref="ShardView.Uniform"/> draws. The default is <see cref="JobOptions.DefaultSeed"/>.</summary>
    public long Seed { get; init; } = JobOptions.DefaultSeed;

    /// <inheritdoc cref="JobOptions.Where"/>
    public string? Where { get; init; }

    /// <inheritdoc cref="JobOptions.TimeZone"/>
    public string? TimeZone { get; init; }

    /// <summary>Asks for the source's rows with the <see cref="AddedColumns"/>.</summary>
    public RowOutput? Output { get; init; }

    /// <summary>The columns that the job adds to each row of its output. By default there are none.</summary>
    public virtual IReadOnlyList<Field> AddedColumns => [];
}

/// <summary>
/// A job of your own: each shard summarises its rows, the summaries are merged, and their total gives a result, once or in rounds.
/// The job, its summaries and its result travel by their fields. Their types must be sealed, and hold only numbers, texts, arrays,
/// lists, dictionaries and other such types. A method may run more than once, on any silo and on several threads at a time.
/// </summary>
/// <typeparam name="TSummary">What a shard makes of its rows.</typeparam>
/// <typeparam name="TResult">What a round gives. The last round's is the job's.</typeparam>
public abstract record MiningJob<TSummary, TResult> : MiningJob
    where TSummary : IShardSummary<TSummary>
    where TResult : class
{
    /// <summary>Summarises one shard.</summary>
    /// <param name="rows">The shard. It has at least one row.</param>
    /// <param name="previous">The last round's result; null in the first round.</param>
    public abstract TSummary Summarize(ShardView rows, TResult? previous);

    /// <summary>Makes a round's result.</summary>
    /// <param name="total">The merged summaries of all shards.</param>
    /// <param name="previous">The last round's result; null in the first round.</param>
    public abstract TResult Finish(TSummary total, TResult? previous);

    /// <summary>Whether a result needs another round. By default there is one round.</summary>
    public virtual bool NeedsAnotherRound(TResult result) => false;

    /// <summary>For each of the <see cref="MiningJob.AddedColumns"/>, an array with a value or null for each row of a shard.</summary>
    /// <param name="rows">The shard.</param>
    /// <param name="result">The job's result.</param>
    public virtual IReadOnlyList<Array> AddedValues(ShardView rows, TResult result) => [];
}

/// <summary>What a job of your own gives.</summary>
/// <typeparam name="TResult">The job's result.</typeparam>
/// <param name="Result">The last round's result.</param>
/// <param name="Rounds">How many rounds there were.</param>
/// <param name="Output">The per-row output, if the job was asked for one.</param>
/// <param name="Run">How this run went.</param>
/// <param name="Warnings">What the user should know before trusting the answer.</param>
public sealed record MiningOutcome<TResult>(TResult Result, int Rounds, Dataset? Output, RunInfo Run, IReadOnlyList<string> Warnings);
