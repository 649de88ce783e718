<?xml version="1.0" encoding="UTF-8"?>
<!-- Names the jars of the peer that the greedy rule is timed against. They are never shipped. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>nx-localspanner</groupId>
  <artifactId>peer</artifactId>
  <version>0</version>
  <dependencies>
    <dependency>
      <groupId>org.jgrapht</groupId>
      <artifactId>jgrapht-core</artifactId>
      <version>1.5.3</version>
    </dependency>
  </dependencies>
</project>
