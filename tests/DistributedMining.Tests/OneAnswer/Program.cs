using System.Runtime.Intrinsics;
using System.Text;

namespace DistributedMining.Tests.OneAnswer;

/// <summary>Prints this process's vector width and then every case's answer, as a width is fixed when a process starts.</summary>
internal static class Program
{
    public static int VectorBits =>
        Vector512.IsHardwareAccelerated ? 512 : Vector256.IsHardwareAccelerated ? 256 : Vector128.IsHardwareAccelerated ? 128 : 0;

    public static async Task Main()
    {
        using var output = new StreamWriter(Console.OpenStandardOutput(), new UTF8Encoding(false));
        await output.WriteAsync(string.Join('\0', [$"{VectorBits}", .. await Reference.AnswersAsync()]));
    }
}
