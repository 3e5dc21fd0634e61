using System.Runtime.CompilerServices;

namespace DistributedMining.Sql.Evaluation;

/// <summary>
/// At most a block of a frame's rows: consecutive ones from <see cref="Start"/>, or the ones listed in <see cref="Picks"/>.
/// </summary>
internal readonly record struct Rows(int Start, int Count, int[]? Picks = null)
{
    /// <summary>Short enough for an expression's buffers to stay in the processor's cache.</summary>
    public const int BlockLength = 2048;

    public int this[int index] => Picks is null ? Start + index : Picks[index];

    public static IEnumerable<Rows> Blocks(int rowCount)
    {
        for (int start = 0; start < rowCount; start += BlockLength)
        {
            yield return new Rows(start, Math.Min(BlockLength, rowCount - start));
        }
    }

    public Rows Slice(int from, int count) => Picks is null ? new(Start + from, count) : new(0, count, Picks[from..(from + count)]);

    /// <summary>Fills a span with the numbers of its first rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void CopyTo(Span<int> numbers)
    {
        Picks?.AsSpan(0, numbers.Length).CopyTo(numbers);
        for (int i = 0; Picks is null && i < numbers.Length; i++)
        {
            numbers[i] = Start + i;
        }
    }
}
