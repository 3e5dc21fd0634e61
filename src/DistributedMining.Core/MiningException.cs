namespace DistributedMining;

/// <summary>A failure that the user can act on. The message gives the cause, the place and a remedy.</summary>
public sealed class MiningException : Exception
{
    internal MiningException(string code, string message, Exception? cause = null)
        : base(message, cause) => Code = code;

    /// <summary>The kind of failure, one of <see cref="ErrorCodes"/>.</summary>
    public string Code { get; }

    internal static MiningException Usage(string message) => new(ErrorCodes.Usage, message);

    internal static MiningException BadInput(string message, Exception? cause = null) => new(ErrorCodes.BadInput, message, cause);

    internal static MiningException NotFound(string message) => new(ErrorCodes.NotFound, message);

    internal static MiningException Limit(string message) => new(ErrorCodes.Limit, message);
}
