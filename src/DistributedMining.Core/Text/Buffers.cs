namespace DistributedMining.Core.Text;

internal static class Buffers
{
    /// <summary>Makes a scratch array at least this long. Its content is lost when it grows.</summary>
    public static T[] Fit<T>(ref T[] buffer, long length)
    {
        if (buffer.Length < length)
        {
            buffer = length <= Array.MaxLength
                ? GC.AllocateUninitializedArray<T>((int)Math.Min(Array.MaxLength, length + (length / 4)))
                : throw MiningException.Limit("A text is too long to be split into words. Cut it into several documents.");
        }

        return buffer;
    }
}
