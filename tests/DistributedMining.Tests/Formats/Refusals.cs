namespace DistributedMining.Tests.Formats;

internal static class Refusals
{
    /// <summary>Asserts that a read fails, with an error that says all these things.</summary>
    public static void Says(Func<Loaded> read, params string[] phrases)
    {
        string message = OptionNames.AsFlags(Assert.Throws<MiningException>(read).Message);
        Assert.All(phrases, phrase => Assert.Contains(phrase, message, StringComparison.Ordinal));
    }
}
