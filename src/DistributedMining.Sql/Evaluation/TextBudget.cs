using DistributedMining.Core;

namespace DistributedMining.Sql.Evaluation;

/// <summary>Unwinds an evaluation that is to be repeated on fewer rows.</summary>
internal sealed class TooManyRowsException : Exception;

/// <summary>The text that one frame's buffers hold. The limits are fixed, so where rows are cut depends on the data alone.</summary>
internal sealed class TextBudget
{
    /// <summary>The most text that an expression makes at once, where it can take fewer rows instead.</summary>
    public const int MaxBytesAtOnce = 4 << 20;

    private long bytes;

    /// <summary>Whether a caller will catch <see cref="TooManyRowsException"/>.</summary>
    public bool CanTakeFewerRows { get; set; }

    /// <summary>Allows a buffer for some rows to hold so many bytes.</summary>
    public void Check(long needed, int rows)
    {
        if (CanTakeFewerRows && rows > 1 && needed > MaxBytesAtOnce)
        {
            throw new TooManyRowsException();
        }
    }

    public void Add(long more) => ExpressionMemory.Hold(bytes += more);
}
