namespace DistributedMining.Formats.Sources;

/// <summary>What <see cref="FileSelection"/> settled about a file. It is plain data, so that it can travel to a silo.</summary>
internal sealed record FilePlan
{
    /// <summary>Whether the whole file is one row.</summary>
    public bool IsDocument { get; init; }

    /// <summary>Columns that the file leaves out, because they have one value in all its rows.</summary>
    public PartitionValue[] Partitions { get; init; } = [];

    /// <summary>All columns in order, where a table's log lists them. An empty file then stands for a table without rows.</summary>
    public TableColumn[]? Columns { get; init; }

    /// <summary>What there is to say about the whole selection. Its first file carries that.</summary>
    public SelectionNote[] Notes { get; init; } = [];
}

/// <param name="Name">The column.</param>
/// <param name="Text">The value as it is spelled; empty for NULL.</param>
/// <param name="Type">Null if it is to be guessed.</param>
internal sealed record PartitionValue(string Name, string Text, ColumnType? Type);

/// <param name="Name">The column.</param>
/// <param name="Type">Null if only the values can tell, as with lists that may be vectors.</param>
internal sealed record TableColumn(string Name, ColumnType? Type);

/// <summary>A warning, or else a phrase for the line that says how the files were read.</summary>
internal sealed record SelectionNote(string Text, bool IsWarning);
