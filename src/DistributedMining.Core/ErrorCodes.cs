namespace DistributedMining;

/// <summary>The values of <see cref="MiningException.Code"/>.</summary>
public static class ErrorCodes
{
    /// <summary>The options contradict each other or are out of range.</summary>
    public const string Usage = "usage";

    /// <summary>A file, dataset, model, column or job does not exist.</summary>
    public const string NotFound = "not_found";

    /// <summary>The name is taken.</summary>
    public const string AlreadyExists = "already_exists";

    /// <summary>The data can't be read, or does not suit the job.</summary>
    public const string BadInput = "bad_input";

    /// <summary>The SQL can't be parsed, bound or evaluated.</summary>
    public const string BadSql = "bad_sql";

    /// <summary>The work would pass a stated limit, such as the memory limit.</summary>
    public const string Limit = "limit";

    /// <summary>A stored file is missing or fails its checksum.</summary>
    public const string Corrupt = "corrupt";

    /// <summary>The store or a file could not be read or written.</summary>
    public const string Storage = "storage";

    /// <summary>The store, silo or client belongs to another version.</summary>
    public const string Incompatible = "incompatible";

    /// <summary>The cluster can't be reached.</summary>
    public const string Unavailable = "unavailable";

    /// <summary>A certificate or a path was refused.</summary>
    public const string Denied = "denied";

    /// <summary>The job was cancelled.</summary>
    public const string Cancelled = "cancelled";

    /// <summary>A defect in dmine.</summary>
    public const string Internal = "internal";
}
