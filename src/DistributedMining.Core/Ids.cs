namespace DistributedMining.Core;

/// <summary>Names for files, jobs and leases. They never reach a result.</summary>
internal static class Ids
{
    public static string New()
    {
        // The random bytes of a GUID come from the OS without loading a cryptography library.
        Span<byte> bytes = stackalloc byte[16];
        Guid.NewGuid().TryWriteBytes(bytes);
        return Convert.ToHexStringLower(bytes[..6]) + Convert.ToHexStringLower(bytes[12..]);
    }
}
