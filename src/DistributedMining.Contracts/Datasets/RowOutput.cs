using DistributedMining.Core;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>What to do when a name is taken.</summary>
[Stored("WriteMode")]
public enum WriteMode
{
    /// <summary>Fail.</summary>
    Create = 0,

    /// <summary>Put the new rows in place of the dataset that has the name. A model or a stream is never replaced.</summary>
    Replace = 1,

    /// <summary>Add the new rows to the dataset, matching columns by name.</summary>
    Append = 2,
}

/// <summary>Asks a job for per-row output, which its result gives as <see cref="JobResult.Output"/>.</summary>
[Stored("RowOutput")]
public sealed record RowOutput
{
    /// <summary>The source columns to keep, as names or <c>*</c> patterns. Null keeps all; empty keeps none and adds <c>_row</c>.</summary>
    [Stored("Select")]
    public IReadOnlyList<string>? Select { get; init; }

    /// <summary>Whether to add <c>_row</c>, the row's number in the source.</summary>
    [Stored("RowNumbers")]
    public bool RowNumbers { get; init; }

    /// <summary>Keeps the output as a dataset of this name. Without one it is temporary.</summary>
    [Stored("As")]
    public string? As { get; init; }

    /// <summary>What to do when <see cref="As"/> is taken. The default is to fail.</summary>
    [Stored("Mode")]
    public WriteMode Mode { get => field == WriteMode.Create && Upsert is not null ? WriteMode.Append : field; init; }

    /// <summary>
    /// The columns of a key. The rows are appended, and the dataset's rows that have one of their keys are removed. A NULL key, or one
    /// that the new rows repeat, is an error.
    /// </summary>
    [Stored("Upsert")]
    public IReadOnlyList<string>? Upsert { get; init; }

    /// <summary>An append is skipped if the dataset has had one with this id.</summary>
    [Stored("BatchId")]
    public string? BatchId { get; init; }

    /// <summary>An <c>s3://</c> file or part pattern to which the silos write the output.</summary>
    [Stored("ObjectPath")]
    internal string? ObjectPath { get; init; }

    [Stored("RawText")]
    internal bool RawText { get; init; }

    [Stored("FileRows")]
    internal long? FileRows { get; init; }

    /// <summary>Lets the silos write the rows to an <c>s3://</c> file or part pattern, as a step of the job.</summary>
    public RowOutput WrittenTo(string objectPath, bool rawText = false, long? fileRows = null)
    {
        ArgumentNullException.ThrowIfNull(objectPath);
        UsageRules.Check((!objectPath.StartsWith("s3://", StringComparison.OrdinalIgnoreCase), $"'{objectPath}' is no s3:// path."));
        return this with { ObjectPath = objectPath, RawText = rawText, FileRows = fileRows };
    }

    /// <summary>Throws a usage error for settings that contradict each other.</summary>
    public void Validate()
    {
        UsageRules.Check(
            (Upsert is not null && As is null, "`Upsert` needs a dataset's name. Add `As = NAME`."),
            (Upsert is [], "`Upsert` needs the name of a key column."),
            (Upsert is not null && Mode == WriteMode.Replace, "`Upsert` and `Mode = replace` exclude each other."));
        if (As is null && Mode != WriteMode.Create)
        {
            throw MiningException.Usage("`Mode = replace` and `Mode = append` need a dataset's name. Add `As = NAME`.");
        }

        if (BatchId is not null && (Mode != WriteMode.Append || BatchId.Length is 0 or > 200))
        {
            throw MiningException.Usage("`BatchId` takes 1 to 200 characters, and goes with `Mode = append`.");
        }
    }
}
