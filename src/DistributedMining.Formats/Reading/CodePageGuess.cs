using System.Text;

namespace DistributedMining.Formats.Reading;

internal static class CodePageGuess
{
    public static Encoding For(ReadOnlySpan<byte> sample) => TextEncodings.Western;
}
