using System.Security.Cryptography;
using System.Text;

namespace DistributedMining.Web.Hosting;

/// <summary>
/// The secret that requests show. Only its hash is kept, so nothing can print it, and comparing tells nothing of its length.
/// </summary>
internal sealed class ApiToken(string secret)
{
    private const int Shortest = 16, Longest = 1024;
    private const string Scheme = "Bearer ";

    private readonly byte[] hash = HashOf(secret);

    /// <summary>Errors leave the path out, in case the token itself was given in its place.</summary>
    public static ApiToken Read(string path, string flag = "--http-token-file")
    {
        try
        {
            using StreamReader file = File.OpenText(path);
            char[] start = new char[2 * Longest];
            string secret = new string(start, 0, file.ReadBlock(start)).Trim();
            return secret.Length is >= Shortest and <= Longest && !secret.AsSpan().ContainsAnyExceptInRange('!', '~')
                ? new ApiToken(secret)
                : throw MiningException.Usage(
                    $"{flag} must hold one word of {Shortest} to {Longest} ASCII characters, as from `openssl rand -hex 32`.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw MiningException.Usage(error is FileNotFoundException or DirectoryNotFoundException
                ? $"{flag} names no file. Write one with `openssl rand -hex 32 > FILE`."
                : $"{flag} can't be read. Check that it is a file, and its permissions.");
        }
    }

    public bool Admits(string authorization) => authorization.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase)
        && CryptographicOperations.FixedTimeEquals(hash, HashOf(authorization[Scheme.Length..].Trim()));

    public bool IsSameAs(ApiToken other) => hash.AsSpan().SequenceEqual(other.hash);

    private static byte[] HashOf(string text) => SHA256.HashData(Encoding.UTF8.GetBytes(text));
}
