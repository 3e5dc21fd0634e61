using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;

namespace DistributedMining.Storage.Catalogs;

[Stored("EntryKind")]
internal enum EntryKind
{
    /// <summary>A dropped name keeps its manifest, so that a late retry of an old commit can't bring it back.</summary>
    Dropped = 0,
    Dataset = 1,
    Model = 2,
    Stream = 3,
    View = 4,
}

/// <summary>One end of a rename: the other name, and the operation.</summary>
[Stored("RenameMark")]
internal sealed record RenameMark([Stored("Name")] string Name, [Stored("Operation")] string Operation);

/// <summary>What a name stands for now.</summary>
[Stored("Manifest")]
internal sealed record Manifest([Stored("Name")] string Name, [Stored("Kind")] EntryKind Kind)
{
    [Stored("Version")]
    public long Version { get; init; }

    /// <summary>A dataset's rows.</summary>
    [Stored("Table")]
    public StoredTable? Table { get; init; }

    /// <summary>The key of a model's or a stream's file.</summary>
    [Stored("File")]
    public string? File { get; init; }

    /// <summary>The <see cref="Fingerprints">fingerprint</see> of a model's file.</summary>
    [Stored("FileFingerprint", Default = 0UL)]
    public ulong FileFingerprint { get; init; }

    /// <summary>Small facts for the features that own them, such as a model's method or a dataset's chosen strata.</summary>
    [Stored("Properties")]
    public KeyValuePair<string, string>[] Properties { get; init; } = [];

    /// <summary>The latest commits, by which a retry knows that it has been applied.</summary>
    [Stored("Operations")]
    public string[] Operations { get; init; } = [];

    /// <summary>The ids that users gave to the latest appends.</summary>
    [Stored("BatchIds")]
    public string[] BatchIds { get; init; } = [];

    /// <summary>The files that hold the ids of earlier appends.</summary>
    [Stored("BatchIdFiles", DefaultsToEmpty = true)]
    public SegmentFile[] BatchIdFiles { get; init; } = [];

    /// <summary>Set while it is being renamed. It has moved once the other name's manifest lists the operation.</summary>
    [Stored("RenamingTo")]
    public RenameMark? RenamingTo { get; init; }

    /// <summary>Set by a rename, until the next commit has made sure that the old name is free.</summary>
    [Stored("RenamedFrom")]
    public RenameMark? RenamedFrom { get; init; }

    /// <summary>How often something has left this name for another, by which a sweep knows to read the names again.</summary>
    [Stored("Renames", Default = 0L)]
    public long Renames { get; init; }

    public string KindName => NameOf(Kind);

    /// <summary>The files that it names itself. Its pieces name further ones.</summary>
    public IEnumerable<string> Keys => new[] { File, Table?.Key }.OfType<string>()
        .Concat(Table?.Pieces.Select(piece => piece.Key) ?? [])
        .Concat(BatchIdFiles.Concat(Table?.Tail.Concat(Table.Attachments) ?? []).Select(file => file.Key));

    public static string NameOf(EntryKind kind) => kind.ToString().ToLowerInvariant();

    public string? Property(string name) => Properties.FirstOrDefault(property => property.Key == name).Value;
}
