namespace DistributedMining;

/// <summary>How rows are written to files.</summary>
public sealed record WriteOptions
{
    /// <summary>Whether CSV keeps a text that a spreadsheet would run as a formula. By default it gets a leading apostrophe.</summary>
    public bool RawText { get; init; }

    /// <summary>The rows in each part, when the path holds <c>{n}</c>. The default is 1,000,000.</summary>
    public long? FileRows { get; init; }

    /// <summary>
    /// An IANA name, such as <c>Asia/Tokyo</c>. CSV and JSON Lines then show zoned times in that zone, with their offsets. By default they
    /// are in UTC, with none.
    /// </summary>
    public string? TimeZone { get; init; }
}
