using CustomJob;
using DistributedMining;

// For a cluster, call silo.AddDistributedMining(options).AddMiningJob<Histogram>() in each silo's host, and connect to that.
if (args is not [string file, string column, .. string[] store])
{
    Console.Error.WriteLine("usage: CustomJob FILE COLUMN [STORE]");
    return 2;
}

await using MiningClient client = await MiningClient.StartEmbeddedAsync(store.FirstOrDefault());
Dataset rows = await client.LoadAsync(file);
Bins bins = (await rows.RunAsync(new Histogram(column, BinCount: 10))).Result;
Console.WriteLine(FormattableString.Invariant($"From {bins.Min} to {bins.Max}: {string.Join(' ', bins.Counts)}"));
return 0;
