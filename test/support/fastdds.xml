<?xml version="1.0" encoding="UTF-8"?>
<!-- A service drops its response if it has not discovered a new client within this time.
     The default of 0.1 s is too short for a busy machine. -->
<profiles xmlns="http://www.eprosima.com">
  <data_writer profile_name="service">
    <qos>
      <reliability>
        <kind>RELIABLE</kind>
        <max_blocking_time><sec>10</sec></max_blocking_time>
      </reliability>
    </qos>
  </data_writer>
</profiles>
