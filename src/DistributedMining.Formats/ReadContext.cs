using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats;

/// <summary>What a read may use, and where it reports.</summary>
internal sealed record ReadContext(int Threads, Action<string> Warn, CancellationToken Cancellation)
{
    /// <summary>About how much memory it may take. That steers chunks, threads and temporary files, never the rows.</summary>
    public long MemoryBytes { get; init; } = long.MaxValue;

    /// <summary>Waits until files of some size may be read. Disposing of the result ends the turn.</summary>
    public Func<long, IDisposable>? AwaitTurn { get; init; }

    /// <summary>For an append: columns are matched by name, and batches have exactly this schema.</summary>
    public Schema? Target { get; init; }

    /// <summary>For an append: how the dataset's earlier files were read.</summary>
    public ReadProfile? ReadProfile { get; init; }

    /// <summary>If set, only these row groups of each Parquet file are read, by the file's name.</summary>
    public ILookup<string, int>? RowGroups { get; init; }

    /// <summary>The share read, from 0 to 1. It starts again when a type has to be widened.</summary>
    public Action<double>? Progress { get; init; }
}

/// <param name="Guesses">One line on the format and on whatever else was guessed.</param>
/// <param name="RejectedRows">The rows written to <see cref="ReadOptions.Rejects"/>.</param>
internal sealed record ReadReport(string Guesses, long RejectedRows)
{
    /// <summary>Whether the guesses go beyond the format: rows were left out, or values were not taken as they stand.</summary>
    public bool IsRemarkable { get; init; }

    /// <summary>What a dataset should remember of how these files were read.</summary>
    public ReadProfile ReadProfile { get; init; } = ReadProfile.None;
}
